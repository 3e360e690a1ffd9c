"""Plug-ins of the first release, which may use names that Billboard has since given a meaning."""

import pytest

import launcher
from tests.helpers import simulate
from tests.launcher.problems.test_plug_ins import CODE, config_with

NAMESAKES = """
class Old(MaxMin):
    maximises = True
    notices = ["a note to myself"]

    def prepare(self, instance, config):
        self.present = {"a", "b"}
        return super().prepare(instance, config)

    def traffic(self, instance):
        return instance.demands.amount.sum()

    def proven_bound(self, instance, config, prices):
        return prices * self.traffic(instance)

    def assemble(self, instance, config, findings):
        assert self.maximises is True and self.notices == ["a note to myself"]
        bound = self.proven_bound(instance, config, 2.5)
        return super().assemble(instance, config, findings).model_copy(update={"bound": bound})
"""


def run(folder, code, name, **arguments):
    config = config_with(folder, CODE + code) | {"problem": f"{folder}/mine.py:{name}"}
    return simulate(folder, config, **arguments)


def test_helpers_and_data_may_have_the_names_of_newer_methods(tmp_path, capsys):
    result = run(tmp_path, NAMESAKES, "Old", quiet=False)
    assert (result.objective, result.bound, result.bound_checked) == (2, 10, False)
    assert (result.folder / "report.html").exists()
    assert launcher.verify(result.folder).objective == 2
    notice = "Old.proven_bound is not used, as it is no method that takes (instance, config, result"
    assert notice in capsys.readouterr().err


@pytest.mark.parametrize("arguments", ["inst, cfg, res", "_instance, _, result, more=1", "*all"])
def test_a_newer_method_may_shorten_the_names_of_its_arguments(tmp_path, arguments):
    code = "\nclass New(MaxMin):\n    def assemble(self, *all):\n"
    code += "        return MaxMin.assemble(self, *all).model_copy(update={'bound': 2.0})\n"
    code += f"    def proven_bound(self, {arguments}):\n        return 2.0\n"
    assert run(tmp_path, code, "New").bound_checked


def test_an_option_of_its_own_is_not_the_time_limit_of_the_run(tmp_path):
    code = "\nclass Old(MaxMin):\n    class Options(MaxMin.Options):\n"
    code += "        time_limit_s: float = 1e-9\n"
    assert run(tmp_path, code, "Old").status == "converged"
