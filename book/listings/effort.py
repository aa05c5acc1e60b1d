import numpy as np

import mfg

times = np.array([0, 0.5, 1])
print(mfg.solve("project").eval(t=times[:, None], x=[1, 1.5, 3])["a"].round(3))
