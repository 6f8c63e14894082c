"""Tables of numbers, as people and programs save them.

`rows` turns a file into rows of `cells`, split by `lines`. `header` finds the row that names the
columns, and `reading` makes a `table` of what lies below it. Every guess that is made on the way is
kept in the table, so that its reader can warn of it.
"""
