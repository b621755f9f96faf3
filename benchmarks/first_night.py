"""A newcomer's first `init` and `night` with an empty cache, beside an earlier release's."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from measure import FRESHLOT, ROOT, Run, in_turns, process, publish, table

RELEASE = "143c327"
DATE = "2027-03-01"


def first_night(checkout, cache=None, *options):
    with tempfile.TemporaryDirectory() as folder:
        shop = shutil.copytree(checkout / "examples" / "chain", Path(folder, "shop"))
        env = {"PYTHONPATH": f"{checkout}/engine:{checkout}/cli"}
        env["FRESHLOT_CACHE_DIR"] = cache or f"{folder}/cache"
        config, freshlot = shop / "freshlot.toml", partial(process, *options, *FRESHLOT, env=env)
        runs = [
            freshlot("init", shop, "-o", config, "--date", DATE),
            freshlot("night", "--config", config, "--date", DATE),
        ]
    return Run(sum(run.seconds for run in runs))


def fill(cache):
    shutil.rmtree(cache, ignore_errors=True)
    return process(*FRESHLOT, "compile", env={"FRESHLOT_CACHE_DIR": cache})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        earlier, cache = Path(folder, "earlier"), f"{folder}/cache"
        subprocess.run(["git", "clone", "--quiet", ROOT, earlier], check=True)
        subprocess.run(["git", "-C", earlier, "checkout", "--quiet", RELEASE], check=True)
        runs = in_turns(
            {
                f"with an empty cache, at commit {RELEASE}": partial(first_night, earlier),
                "with an empty cache": partial(first_night, ROOT),
                "the same on one core": partial(first_night, ROOT, None, "taskset", "-c", "0"),
                "`freshlot compile`": partial(fill, cache),
                "after that": partial(first_night, ROOT, cache),
            }
        )
    rows = [[name, f"{run.seconds:.1f} s"] for name, run in runs.items()]
    publish("first-night", table(["`init` and `night`, 45 items", "time"], rows))
