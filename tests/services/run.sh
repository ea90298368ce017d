#!/usr/bin/env bash
# Runs scans on PostgreSQL, RabbitMQ, SSH and Slurm. Needs root and Debian or Ubuntu.
# The services start in a network namespace that has only loopback, with their data in a temporary folder.
set -euo pipefail
source "$(dirname "$0")/../../.ci/environment.sh"
[ "$(id -u)" = 0 ] || { echo "Run this as root." >&2; exit 1; }

if [ "${1:-}" != --inside ]; then
    prepare "[test]"
    packages=(postgresql rabbitmq-server slurm-wlm munge iproute2 locales openssh-server openssh-client)
    dpkg -s "${packages[@]}" > /dev/null 2>&1 || apt_install "${packages[@]}"
    locale -a | grep -ix en_US.utf8 > /dev/null || localedef -i en_US -f UTF-8 en_US.UTF-8  # AiiDA's databases use it
    exec unshare --mount --net --uts --pid --fork --mount-proc --kill-child "$0" --inside "$@"
fi

# Every service ends with this shell, the first process of its namespace.
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # Slurm resolves no name on a host whose only address is 127.0.0.1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"

wait_for() {
    for _ in $(seq 120); do "$@" > /dev/null 2>&1 && return; sleep 1; done
    echo "Gave up waiting for: $*" >&2
    tail -n 20 "$work"/*.log >&2
    exit 1
}

postgres_bin=$(find /usr/lib/postgresql -name initdb -printf '%h\n' | sort -V | tail -n 1)
install -d -o postgres postgres
runuser -u postgres -- "$postgres_bin/initdb" --auth=trust --encoding=UTF8 postgres/data > postgres.log
runuser -u postgres -- "$postgres_bin/postgres" -D postgres/data -k "$work/postgres" -p 5432 >> postgres.log 2>&1 &

install -d -o rabbitmq rabbitmq
echo '[{rabbit, [{consumer_timeout, undefined}]}].' > rabbitmq/advanced.config
runuser -u rabbitmq -- env HOME="$work/rabbitmq" RABBITMQ_NODENAME=rabbit@localhost \
    RABBITMQ_MNESIA_BASE="$work/rabbitmq/data" RABBITMQ_LOG_BASE="$work/rabbitmq/log" \
    RABBITMQ_ADVANCED_CONFIG_FILE="$work/rabbitmq/advanced.config" \
    /usr/lib/rabbitmq/bin/rabbitmq-server > rabbitmq.log 2>&1 &

mungekey --create --keyfile "$work/munge.key"
munged --force --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" > munge.log 2>&1 &
export SLURM_CONF=$work/slurm.conf
mkdir slurmctld slurmd
cat > "$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/slurmctld
SlurmdSpoolDir=$work/slurmd
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
KillWait=5
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
PartitionName=short Nodes=localhost MaxTime=10 State=UP
CONF
wait_for test -S "$work/munge.socket"
slurmctld -D > slurmctld.log 2>&1 &
slurmd -D > slurmd.log 2>&1 &

# The client's keys and configuration are in a home folder of the test's own.
export HOME=$work/home
mkdir -p "$HOME/.ssh"
mount -t tmpfs tmpfs /run && mkdir /run/sshd  # seen only in this namespace
for key in host "$HOME/.ssh/id_ed25519"; do ssh-keygen -q -t ed25519 -N "" -f "$key"; done
echo "[127.0.0.1]:2222 $(cat host.pub)" > "$HOME/.ssh/known_hosts"
printf 'Host cluster\n  HostName 127.0.0.1\n  Port 2222\n  User root\n' > "$HOME/.ssh/config"
cat > sshd_config <<CONF
ListenAddress 127.0.0.1:2222
HostKey $work/host
PidFile $work/sshd.pid
AuthorizedKeysFile $HOME/.ssh/id_ed25519.pub
StrictModes no
PasswordAuthentication no
UsePAM yes
SetEnv SLURM_CONF=$SLURM_CONF
Subsystem sftp internal-sftp
CONF
export SSHD_CONFIG=$work/sshd_config
/usr/sbin/sshd -f "$SSHD_CONFIG" -E "$work/sshd.log"

wait_for "$postgres_bin/pg_isready" -h 127.0.0.1
wait_for bash -c 'exec 3<> /dev/tcp/127.0.0.1/5672'
wait_for bash -c 'sinfo --noheader --format %t | grep -x idle'
cd "$root"
"$venv/bin/python" -m pytest -m services tests/services "${@:2}"
