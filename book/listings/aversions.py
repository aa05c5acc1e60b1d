import mfg

for run in mfg.sweep("four-rooms", vary={"reward.aversion": [1, 2, 4]}):
    print(f"aversion {run['reward.aversion']}: value {run['value']:.3f}")
