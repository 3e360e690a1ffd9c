* How many of each piece a small workshop should make in a week, for the most profit.
NAME workshop
OBJSENSE
    MAX
ROWS
 N profit
 L oak
 L pine
 L sawing
 L joining
 L finishing
COLUMNS
    table profit 310 oak 9
    table sawing 3 joining 5
    table finishing 4
    chair profit 85 oak 2
    chair sawing 1 joining 2.5
    chair finishing 1
    shelf profit 60 pine 4
    shelf sawing 1.5 joining 0.5
    bench profit 140 oak 1
    bench pine 6 sawing 2
    bench joining 2 finishing 1.5
    stool profit 35 pine 1
    stool sawing 0.5 joining 1
RHS
    limit oak 120 pine 150
    limit sawing 80 joining 110
    limit finishing 70
ENDATA
