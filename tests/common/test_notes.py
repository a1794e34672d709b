import copy
import json
import pickle

from outvote.common.notes import Note, Topic, without


def test_a_note_is_its_text_and_keeps_its_kind():
    note = Note(Topic.RESET, "text")
    assert json.dumps([note]) == '["text"]'
    for again in (copy.deepcopy(note), pickle.loads(pickle.dumps(note))):
        assert (again, again.kind) == ("text", Topic.RESET)
    assert without([note, "plain", Note(Topic.PINS, "pins")], Topic.RESET) == ["plain", "pins"]
