"""The tables in which the general model and the PAA keep their workings, for contracts issued and held alike."""

from ifrs17_pipeline.formulas import Model
from ifrs17_pipeline.measurement.gma import GeneralModel
from ifrs17_pipeline.measurement.held import (
    HeldGeneralModel,
    HeldPremiumAllocation,
    RetroactiveGeneralModel,
    RetroactivePremiumAllocation,
)
from ifrs17_pipeline.measurement.paa import PremiumAllocation
from ifrs17_pipeline.schemas.base import GROUP, SIDE, Column

IDENTITY = {
    **GROUP,
    "side": SIDE,
    "retroactive": Column(
        "flag", "Whether it is reinsurance held of claims that were already incurred.", default=False
    ),
}
GENERAL_MODEL = Model(
    "gma_workings",
    "The general model, from the opening date or from recognition if that is later. Values are net outflows, and "
    "are on the locked-in curve unless they say otherwise. Reinsurance held has the opposite signs, except for "
    "expenses, and its loss columns hold the loss-recovery component.",
    GeneralModel,
    HeldGeneralModel,
    RetroactiveGeneralModel,
    identity=IDENTITY,
)
PREMIUM_ALLOCATION = Model(
    "paa_workings",
    "The premium allocation approach, from the opening date or from recognition if that is later. Net premiums "
    "exclude investment components; with a financing adjustment they include interest on the locked-in curve.",
    PremiumAllocation,
    HeldPremiumAllocation,
    RetroactivePremiumAllocation,
    identity=IDENTITY,
)
GMA_WORKINGS, PAA_WORKINGS = GENERAL_MODEL.workings, PREMIUM_ALLOCATION.workings
