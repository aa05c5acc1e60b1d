import numpy as np

import mfg

stocks = np.linspace(1, 2.5, 4)
for method in ("reference", "finite-difference"):
    print(f"{method:18}", mfg.solve("trading-sell", method).eval(t=0.5, q=stocks)["a"].round(3))
