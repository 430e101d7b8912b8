"""X"""

from tradecost.data.files.vocabulary.asset_types import AssetRow, AssetType, KnownSymbols
