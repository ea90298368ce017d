# Scratch is a new folder below the place that OpenMolcas would use, or below the job's own, and only it is removed.
cd -- "$jpseudo_job" || exit 1
jpseudo_setting() {
    cat ~/.Molcas/molcasrc "${MOLCAS:-$(cat ~/.Molcas/molcas 2> /dev/null)}/molcasrc" 2> /dev/null |
        sed -n "s/^[[:space:]]*$1[[:space:]]*=[[:space:]]*//p" | sed -n '1{s/[[:space:]]*$//;p;}' || true
}
jpseudo_base=${WorkDir:-$(jpseudo_setting WorkDir)}
jpseudo_base=${jpseudo_base:-${MOLCAS_WORKDIR:-$(jpseudo_setting MOLCAS_WORKDIR)}}
while [[ $jpseudo_base =~ \$\{?([A-Za-z_][A-Za-z0-9_]*)\}? ]]; do
    jpseudo_value=$(printenv "${BASH_REMATCH[1]}" | tr -d '$') || true
    jpseudo_base=${jpseudo_base/"${BASH_REMATCH[0]}"/"$jpseudo_value"}
done
[[ ${jpseudo_base:-PWD} = [Pp][Ww][Dd] ]] && jpseudo_base=$PWD
WorkDir=$(mkdir -p -- "$jpseudo_base" && cd -- "$jpseudo_base" > /dev/null && mktemp -d "$PWD/scratch.XXXXXX") || exit 1
export WorkDir
# The paths are expanded now, since later lines may change any variable; a trap of the user's still runs.
eval "set -- $(trap -p EXIT)"
trap "rm -rf -- $(printf '%q ' "$WorkDir" "$PWD/aiida.rassi.h5"); ${3:-}" EXIT
