from lifesign.rule_choice import chosen_rules


def test_only_a_set_that_needs_review_says_so(caplog):
    assert chosen_rules("lsds").name == "lsds"
    assert not caplog.text
    chosen_rules("heart-failure")
    assert "heart-failure rules are marked as needing a clinician's review" in caplog.text
