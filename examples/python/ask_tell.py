"""Ask and tell by hand. Start `gsa serve` first."""

from gsa_client import Client

inputs = [{"name": "load", "distribution": "normal", "mean": 10, "std": 1}, {"name": "span", "lower": 2, "upper": 3}]
study = Client().create_study({"name": "beam", "inputs": inputs, "outputs": ["moment"], "budget": 24})

while batch := study.ask(4):
    for run in batch:
        study.tell(run, run.inputs["load"] * run.inputs["span"] ** 2 / 8)

print(study.indices())
