"""Where prices come from: people's own files, Yahoo, and the histories that ship with arch."""
