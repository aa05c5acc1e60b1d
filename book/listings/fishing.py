import mfg

result = mfg.solve("fishing.json")
print(f"value {result.value:.3f}; {result.policy[0, 0, 1]:.0%} of the boats sail at once")
print(f"100 boats get {result.simulate(100)['reward']:.1f} each")
