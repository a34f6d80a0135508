"""The options, flags, output, metrics and exit statuses of a release are still there."""

import pytest

from dts.released import options
from dts.released.surveys import SURVEYS


@pytest.mark.parametrize("survey", SURVEYS)
def test_facts_still_hold(today, zookeeper, survey):
    recorded, found = today.release.facts(survey), set(SURVEYS[survey](today, zookeeper))
    lost = [fact for fact in recorded if fact not in found]
    subjects = {fact.partition(" => ")[0] for fact in lost}
    instead = sorted(fact for fact in found - set(recorded)
                     if fact.partition(" => ")[0] in subjects)
    assert recorded and not lost, "\n".join(["No longer true:", *lost, "New:", *instead])


@pytest.mark.parametrize("section", options.PROGRAMS)
def test_options_take_their_values(today, section):
    recorded = today.release.load("options")
    settings = [(name, value) for name, values in recorded[section].items() for value in values]
    assert settings
    for program in options.PROGRAMS[section]:
        assert options.refused(today, program, section, settings, in_file=True) == []
        # A program's own option keeps the flag, if the library has one of the same name.
        own = recorded.get(program.partition("-")[2], {}) if section == "client" else {}
        flags = [(f"client.{name}" if name in own else name, value) for name, value in settings]
        if section != "region":
            assert options.refused(today, program, section, flags, in_file=False) == []
