NAME packing
OBJSENSE
    MAX
ROWS
 N profit
 L oak
 L pine
COLUMNS
    table profit 3 oak 2
    table pine 1
    chair profit 2 oak 1
    shelf profit 2 pine 2
RHS
    limit oak 10 pine 8
ENDATA
