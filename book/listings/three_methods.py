import mfg

calm = mfg.solve("four-rooms", "fixed-point", iterations=300, set={"damping": 0.9, "temperature": 0.1}, tolerance=0.1)
played = mfg.solve("four-rooms", "fp", iterations=100)
descended = mfg.solve("four-rooms", "omd", iterations=100, rate=1)
for result in (calm, played, descended):
    print(f"{result.method:12}{result.iterations:4} iterations  {result.exploitability:.4f}")
