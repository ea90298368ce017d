# Each protocol lists what differs from the defaults of the `molcas` settings, and what differs again for actinides.
fast:
  hours: 2
  molcas: {}
balanced:
  hours: 6
  molcas:
    caspt2: {enabled: true}
stringent:
  hours: 24
  molcas:
    # VDZP with every f function: fewer leave a diffuse tail on the 4f that CASSCF cannot remove.
    basis: {metal: ANO-RCC...7s6p4d7f1g, ligands: ANO-RCC-VDZP}
    states: ground-term  # with more terms, shifted XMS-CASPT2 splits even the free ion
    aimp: {host: auto}
    caspt2: {enabled: true, imaginary_shift: 0.1}  # a flexible basis has intruders
  actinides:
    basis: {metal: ANO-RCC...8s7p5d7f1g}
    states: high-spin  # their terms overlap
double-shell:
  hours: 24
  molcas:
    basis: {metal: ANO-RCC-VDZ}
    active_shells: 2
    states: ground-term  # CASPT2 takes minutes a root
    casscf: {level_shift: 1.5}  # it oscillates without
    caspt2: {enabled: true}
