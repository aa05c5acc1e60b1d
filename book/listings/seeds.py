import mfg

runs = mfg.sweep("four-rooms", seeds=2, method="q-learning-fp")
print("both within 0.01 of an equilibrium:", all(run["exploitability"] < 0.01 for run in runs))
