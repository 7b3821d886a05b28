"""The names of months and weekdays, in the main European languages."""

from tasks.tables.headers import words

_MONTH_NAMES = """\
january januar jänner janvier enero gennaio janeiro januari styczeń stycznia января январь
february februar février febrero febbraio fevereiro februari luty lutego февраля февраль
march märz maerz mrz mars marzo março maart mrt marts marzec marca марта
april avril abril aprile kwiecień kwietnia апреля апрель
may mai mayo maggio maio mei maj maja мая май
june juni juin junio giugno junho czerwiec czerwca июня июнь
july juli juillet julio luglio julho lipiec lipca июля июль
august août agosto augustus augusti sierpień sierpnia августа
september septembre septiembre settembre setembro wrzesień września сентября сентябрь
october oktober octobre octubre ottobre outubro październik października октября октябрь
november novembre noviembre novembro listopad listopada ноября ноябрь
december dezember décembre diciembre dicembre dezembro desember grudzień grudnia декабря декабрь"""
_WEEKDAY_NAMES = """monday tuesday wednesday thursday friday saturday sunday montag dienstag
mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche
lunes martes miércoles jueves viernes sábado domingo lunedì martedì mercoledì giovedì venerdì sabato
domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag segunda terça quarta quinta
sexta feira poniedziałek wtorek środa czwartek piątek sobota niedziela måndag tisdag onsdag
torsdag fredag lördag söndag tirsdag"""


def _month_numbers() -> dict[str, int]:
    """Map each month's names, and their unambiguous abbreviations, to its number."""
    found: dict[str, set[int]] = {}
    for month, line in enumerate(_MONTH_NAMES.splitlines(), start=1):
        for name in words(line):
            for size in range(3, len(name) + 1):
                found.setdefault(name[:size], set()).add(month)
    return {name: min(months) for name, months in found.items() if len(months) == 1}


MONTHS = _month_numbers()
FILLER = {"de", "of", "the", "den", "le", "st", "nd", "rd", "th", "er", "r", *"\u0433年月日"}
FILLER |= {*words("년 월 일")}
FILLER |= {name[:size] for name in words(_WEEKDAY_NAMES) for size in range(2, len(name) + 1)}
