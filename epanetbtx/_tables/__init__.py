"""The one reader of users' tables. `grids` opens and splits them all; `series`, `columns` and `lists` read the rows."""
