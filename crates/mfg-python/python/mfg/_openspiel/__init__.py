"""OpenSpiel's mean field games as games: `nodes` reads their states, `tree` makes steps of those, `arrays` rules, and `game` a game."""
