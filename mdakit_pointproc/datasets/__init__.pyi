from .chains import binned_chain as binned_chain
from .chains import metastable_chain as metastable_chain
from .populations import independent_draws as independent_draws
from .populations import metastable_bins as metastable_bins
from .samples import butane as butane
from .samples import ion_in_water as ion_in_water
from .visits import exchanging_site as exchanging_site
from .wells import double_well as double_well
