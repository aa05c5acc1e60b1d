import mfg

result = mfg.solve("four-rooms")
print(f"value {result.value:.4f}, with a flow of shape {result.flow.shape}")
