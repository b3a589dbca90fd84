import numpy as np

NODE = np.dtype([(name, float) for name in ("net", "need", "least", "spare")])
BLOCK = np.dtype([(name, float) for name in ("p_min", "p_max", "least_cost", "price", "largest")])
WAYS = 3
