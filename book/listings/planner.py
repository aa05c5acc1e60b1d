import mfg

print(f"price of anarchy {mfg.solve('pigou', objective='social').price_of_anarchy:.3f}")
print(f"the principal's objective {mfg.solve('braess-toll').principal['objective']:.3f}")
