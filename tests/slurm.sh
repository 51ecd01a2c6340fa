#!/usr/bin/env bash
# A Slurm of one node, for tests: tests/slurm.sh DIR PORT PORT. Its commands need SLURM_CONF=DIR/slurm.conf.
# It listens on loopback only, and checks nobody's identity, so do not start it on a machine that others use.
# It ends, with all its jobs, when its standard input does.
set -eu
dir=$(realpath "$1")
export SLURM_CONF=$dir/slurm.conf PATH=$PATH:/usr/sbin

# The daemons listen on the address of the host's name.
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
if [[ $address != 127.* ]]; then
  [[ $(hostname) != localhost ]] || { echo "localhost is not a loopback address" >&2 && exit 1; }
  exec unshare --uts bash -c 'hostname localhost && exec "$@"' - "$0" "$@"
fi

mkdir -p "$dir/state" "$dir/spool"
echo CgroupPlugin=cgroup/v1 >"$dir/cgroup.conf"
cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=localhost($address)
SlurmctldPort=$2
SlurmdPort=$3
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/none
CredType=cred/none
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=2
MailProg=/bin/true
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
NodeName=localhost NodeAddr=$address CPUs=2
PartitionName=main Nodes=localhost Default=YES
PartitionName=closed Nodes=localhost State=DOWN
EOF

stop() {
  set +e
  timeout 10 scancel --user="$(id -u)"
  for _ in {1..100}; do
    [[ -n $(timeout 10 squeue --noheader) ]] || break
    sleep 0.2
  done
  kill $(jobs -p)
  wait
}
trap stop EXIT
slurmctld -D >"$dir/slurmctld.log" 2>&1 &
slurmd -D -N localhost >"$dir/slurmd.log" 2>&1 &

for _ in {1..300}; do
  if [[ $(sinfo --noheader --partition=main --format=%t 2>/dev/null) == idle ]]; then
    echo ready
    cat >/dev/null
    exit
  fi
  (($(jobs -rp | wc -l) == 2)) || break
  sleep 0.2
done
tail "$dir"/*.log >&2
exit 1
