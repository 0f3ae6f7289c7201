"""Measures what a mechanism lets a liar gain, and what it leaves to the honest.

A random round has 1 to 8 UAVs, some out of reach or low on charge. Under a station policy, each
round is played again with a recall that the liar foresees. With depots, costs cover the whole
sortie, UAVs on their way home bid too, and a random round also moves the pads nearer or farther.

`search` is for one UAV in one round. `joint` is for several UAVs, or several lots, at once.
"""
