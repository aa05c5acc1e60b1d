import mfg

result = mfg.solve("braess")
links = result.links
print(f"mean trip {result.travel_time:.2f}, with {links['entering'][links['link'] == 3].sum():.0%} on the middle link")
print(f"five drivers take {mfg.cfr('braess', players=5)['cost']:.1f}")
