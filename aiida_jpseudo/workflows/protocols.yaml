# Each protocol lists what differs from the defaults of the `molcas` settings.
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
    basis: {metal: ANO-RCC-VDZP, ligands: ANO-RCC-VDZP}
    aimp: {host: auto}
    caspt2: {enabled: true}
double-shell:
  hours: 24
  molcas:
    basis: {metal: ANO-RCC-VDZ}
    active_shells: 2
    states: ground-term  # CASPT2 takes minutes a root
    casscf: {level_shift: 1.5}  # it oscillates without
    caspt2: {enabled: true}
