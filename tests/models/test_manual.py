import re

from support.manual import python_in


def test_the_examples_on_the_model_page_print_what_they_say(capsys):
    script = python_in("model.md")
    exec(script, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", script, re.M)
