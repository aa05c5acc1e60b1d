import mfg

for tax in (0, 2, 4):
    moments = mfg.solve("electricity", set={"tau": tax}).moments
    print(f"tax {tax}: pollution at T {moments['mean_P'][-1]:.3f}")
