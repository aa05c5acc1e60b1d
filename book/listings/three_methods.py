import mfg

played = mfg.solve("four-rooms", "fp", iterations=1000)
descended = mfg.solve("four-rooms", "omd", iterations=1000, rate=1, set={"noise": 0.1})
for result in (played, descended):
    print(f"{result.method:4}{result.exploitability:.4f}")
