"""The cells of users' tables: numbers, dates, units of concentration, and the workbooks that hold them."""
