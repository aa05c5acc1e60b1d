import mfg

result = mfg.solve("cybersecurity", set={"k_d": 0.7})
for state, mass in zip(result.coords["state"], result.flow[100], strict=True):
    print(f"{state} {mass:.2f}")
