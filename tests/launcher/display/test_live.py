from launcher.display.live import Lines, Screen, fold


def test_parts_are_folded_and_never_broken():
    parts = ["round 1", "waiting for a,", "b (X -> Y)"]
    assert fold(parts, 80) == ["round 1  waiting for a, b (X -> Y)"]
    assert fold(parts, 26) == ["round 1  waiting for a,", "b (X -> Y)"]


def test_a_log_gets_news_every_two_seconds_a_stall_sooner_and_no_news_seldom(capsys):
    lines = Lines()
    for second in range(40):
        lines.draw([[str(second)]], second, gist=min(second, 5), urgent=second >= 5)
    assert capsys.readouterr().err.split() == ["0", "2", "4", "5", "35"]


def test_a_screen_erases_all_that_it_drew_and_obeys_no_name(capsys):
    screen = Screen()
    screen.draw([["round 1"], ["waiting for \x1b[2J\nevil"]], 0, None)
    drawn = capsys.readouterr().err
    assert drawn.count("\n") == 1 and "\x1b[2J" not in drawn
    screen.clear()
    assert capsys.readouterr().err == "\x1b[A\r\x1b[J"
