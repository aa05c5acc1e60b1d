import mfg

runs = mfg.sweep("four-rooms", seeds=3, method="q-learning-fp", iterations=300)
print("all within 0.01 of an equilibrium:", all(run["exploitability"] < 0.01 for run in runs))
