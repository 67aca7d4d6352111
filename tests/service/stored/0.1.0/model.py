def simulate(x):
    return {"y": x["a"] + 2 * x["b"], "z": x["a"] + (x["soil"] == "clay"), "mesh": "fine, café"}
