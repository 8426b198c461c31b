from mcstudy.models.catalogue import MODELS
from mcstudy.papers.catalogue import EXPERIMENTS
from tests.studies import start_python


def test_the_list_names_everything_even_on_a_console_without_greek():
    process = start_python("-m", "mcstudy", "list", PYTHONIOENCODING="ascii")
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "") and {*MODELS, *EXPERIMENTS} <= set(out.split())
