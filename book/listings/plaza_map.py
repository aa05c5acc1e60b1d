import numpy as np

import mfg

places = np.linspace(-1, 1, 5)
print(mfg.solve("plaza").eval(t=0.6, x=places, y=places[:, None])["density"].round(2))
