#!/usr/bin/env bash
# A one-node Slurm that listens on loopback only and keeps all its state in one folder. Source this file.

install_slurm() {
    if ! hash slurmctld slurmd sbatch munged ss 2>/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends slurm-wlm munge iproute2
    fi
}

# Retries a command for up to $1 seconds.
within() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        if ((SECONDS > deadline)); then
            echo "gave up waiting for: $*" >&2
            return 1
        fi
        sleep 0.2
    done
}

node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }
listeners() { ss -Hltn "( sport = :$port or sport = :$((port + 1)) )" | awk '{ print $4 }'; }

daemons=()
port=${SLURM_TEST_PORT:-17817}

start_slurm() {
    local home=$1
    # The daemons bind to the address of the host's name.
    if [[ $(getent ahostsv4 "$(hostname)" | awk '{ print $1 }' | sort -u) != 127.* ]]; then
        echo "the host's name must resolve to loopback, or Slurm would listen on the network" >&2
        return 1
    fi
    if [[ -n $(listeners) ]]; then
        echo "port $port or the next is in use; set SLURM_TEST_PORT" >&2
        return 1
    fi
    mkdir -p "$home/state" "$home/spool"
    (umask 077 && head -c 256 /dev/urandom >"$home/key")
    export SLURM_CONF=$home/slurm.conf
    cat >"$SLURM_CONF" <<END
ClusterName=pollsweep
SlurmUser=root
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$home/munge.socket,cred_expire=5
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/controller.pid
SlurmdPidFile=$home/node.pid
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
MaxArraySize=3
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=test Nodes=localhost Default=YES State=UP
END
    munged --foreground --socket="$home/munge.socket" --key-file="$home/key" --pid-file="$home/munge.pid" \
        --seed-file="$home/munge.seed" >"$home/munge.log" 2>&1 &
    daemons+=($!)
    within 20 test -S "$home/munge.socket"
    slurmctld -D >"$home/controller.log" 2>&1 &
    daemons+=($!)
    slurmd -D -N localhost >"$home/node.log" 2>&1 &
    daemons+=($!)
    within 60 node_is_idle
    if listeners | grep -qv '^127\.'; then
        echo "Slurm listens beyond loopback" >&2
        return 1
    fi
}

stop_slurm() {
    ((${#daemons[@]})) || return 0
    scancel --partition=test 2>/dev/null || true
    within 30 queue_is_empty || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
}
