import mfg

for one in mfg.solve("meeting.json", equilibria=5).equilibria:
    print(f"value {one.value:.3f}, with the crowd ending at {one.flow[-1].round(2)}")
