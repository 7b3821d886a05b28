"""What the desk itself supplies: its own P&L and net value, and its notes on breaches."""

from tasks.desk.backtesting import PnlStanding, pnl_standing

__all__ = ["PnlStanding", "pnl_standing"]
