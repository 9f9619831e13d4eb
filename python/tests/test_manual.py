import re
from pathlib import Path


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    examples, names = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {"__name__": "manual"}
    assert len(examples) >= 5
    for example in examples:
        exec(example, names)
