"""A study on SLURM through dask-jobqueue. Run it on a login node, where it can reach `gsa serve`."""

from dask_jobqueue import SLURMCluster
from distributed import Client as DaskClient

from gsa_client import Client


def simulate(inputs):
    return inputs["a"] + 2 * inputs["b"]


if __name__ == "__main__":
    inputs = [{"name": "a", "lower": 0, "upper": 1}, {"name": "b", "lower": 0, "upper": 1}]
    study = Client().create_study({"name": "jobqueue", "inputs": inputs, "budget": 20})
    with SLURMCluster(cores=1, memory="2GB", walltime="01:00:00") as cluster, DaskClient(cluster) as dask:
        cluster.scale(jobs=2)
        print(study.run(simulate, executor=dask))
