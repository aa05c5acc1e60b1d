import mfg

moments = mfg.solve("epidemic").moments
peak = moments["mu_I"].argmax()
print(f"{moments['mu_I'][peak]:.1%} are infected on day {moments['t'][peak]:.0f}")
