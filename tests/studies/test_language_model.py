from learning_effort.studies import language_model


def test_the_stored_departures_are_what_the_logs_give(outside_data):
    stored = language_model.stored_departures()
    assert language_model.measure(outside_data / "loss-curves") == stored
    # An independent analysis found 0.08 to 0.11 for runs that decay to a tenth of their rate.
    for name in ("cosine_24000", "cosine_72000", "wsd_20000_24000", "wsdld_20000_24000"):
        assert 0.08 <= round(stored["runs"][name]["loss_below_curve"], 2) <= 0.11
