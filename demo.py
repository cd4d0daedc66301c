"""The flood study: prints the robust quantiles and saves the envelope plot in the given folder."""

import sys
from pathlib import Path

from openturns.viewer import View

import otcanonical as otc
from otcanonical.usecases import FloodModel

flood = FloodModel()
for order in (1, 2, 3):
    quantile = otc.RobustQuantileAlgorithm(flood.model, flood.getAdmissibleSet(order), 0.95)
    quantile.run()
    print(f"{order} moment(s): the 95 % quantile of H can reach {quantile.getResult().getQuantile():.4f} m")

envelope = otc.CDFEnvelopeAlgorithm(flood.model, flood.getAdmissibleSet(2))
envelope.run()
path = Path(sys.argv[1]) / "envelope.png"
path.parent.mkdir(exist_ok=True)
View(envelope.getResult().draw(flood.model(flood.distribution.getSample(100_000)))).save(str(path))
print(f"Saved {path}")
