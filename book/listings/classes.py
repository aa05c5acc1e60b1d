import mfg

flow = mfg.solve("graphon-sis").flow.reshape(-1, 10, 2)  # step, class, state
print((flow[15, :, 1] / flow[15].sum(axis=1)).round(2))
