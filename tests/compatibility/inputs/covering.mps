NAME covering
ROWS
 N cost
 G north
 G south
 G west
COLUMNS
    mast cost 3 north 2
    mast south 1
    relay cost 2 south 1
    relay west 2
RHS
    need north 4 south 5
    need west 3
ENDATA
