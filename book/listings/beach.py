import numpy as np

import mfg

places = np.arange(9)
beach = {
    "kind": "finite",
    "horizon": 10,
    "parameters": {"charm": -0.1 * np.abs(places - 6)},
    "states": {"x": places},
    "actions": {"a": [-1, 0, 1]},
    "initial": "1",
    "next": {"x": "mod(x + a, 9)"},
    "reward": "charm[x] - 0.05 * abs(a) - 3 * mu(here)",
}
result = mfg.solve(beach)
print("an equilibrium:", result.exploitability < 1e-8)
print(result.dims["policy"], result.policy.shape)
print("the beach at the end:", result.flow[-1].round(2))
result.save("beach")
